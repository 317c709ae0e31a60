"""The help of each argument that means the same in several functions: its type, and its text."""

_COLUMN = "str, optional"
_SWITCH = "bool, default False"
_LAG = "str, path, sequence or Estimate, optional"

_ANY = {
    "level": ("float, default 0.95", "The share that `lower` and `upper` bound."),
    "seed": (
        "int, optional",
        "Makes the result repeatable. Without it, one is drawn and kept as `seed`.",
    ),
    "workers": ("int, optional", "Local processes to share the fits; by default, one a core."),
    "scheduler": ("str, optional", "The address of a Dask cluster to fit on instead."),
}

_ESTIMATES = {
    "source": (
        "path, DataFrame or Series",
        "Counts by date, or a line list with a row for each case.",
    ),
    "count": (_COLUMN, "The column of counts; by default, it is found by its heading."),
    "reported": (_COLUMN, "The column of report dates, where `date` has the onsets."),
    "deaths": (_COLUMN, 'The column of deaths: counts, dates, 0 and 1, or "COLUMN=VALUE".'),
    "imported": (_COLUMN, 'The column of imported cases, or "COLUMN=VALUE" to pick their rows.'),
    "serial_interval": (
        _LAG,
        """From one case's onset to that of a case it infects: a text like
        "gamma(mean=5, sd=3)", the shares of day 0, day 1 and so on, a table of
        days and shares, or a result of `delay`.""",
    ),
    "serial_mean_error": ("float, default 0", "The standard error of the serial interval's mean."),
    "serial_sd_error": ("float, default 0", "The standard error of the serial interval's sd."),
    "delay": (
        _LAG,
        """The time from onset to report: a text like "gamma(mean=4, sd=2)", the
        shares of day 0, day 1 and so on, or a result of `delay`.""",
    ),
    "death_delay": (
        _LAG,
        """The time from a case's date to death: a text like "gamma(mean=14, sd=6)",
        the shares of day 0, day 1 and so on, or a result of `delay`.""",
    ),
    "disease": (
        "str, optional",
        """A name from `list_diseases`, such as "covid-19". It supplies the published
        values that are not given.""",
    ),
    "dispersion": (
        "float, optional",
        "The k of superspreading, if known: 0.1 is very much, and infinity is none.",
    ),
    "observed_until": (
        "date, str or int, optional",
        "The last day on which anything could have been recorded.",
    ),
    "recent": ("int, optional", "Use the chain ladder, with the delay of this many latest days."),
    "against_column": (_COLUMN, "The column of `against` to use."),
}

_READING = {
    "where": (
        "dict, str or list of str, optional",
        'The rows to keep, as {"status": "confirmed"} or "status!=discarded".',
    ),
    "date_format": (
        "str, optional",
        """Settles dates like 03/04/2020: "day-first", "month-first", "year-first",
        "iso-week" or "mmwr-week".""",
    ),
    "decimal": ('{".", ","}, optional', "The decimal mark, which settles numbers like 1.234."),
    "encoding": ("str, optional", 'Such as "big5", if the one found is wrong.'),
    "sheet": ("str, optional", "The sheet of a workbook."),
    "drop_repeats": (_SWITCH, "Keep only the last row of each case id."),
    "keep_far_dates": (_SWITCH, "Keep rows whose date is far from all the others."),
    "cumulative": (_SWITCH, "The counts are running totals."),
    "incident": (_SWITCH, "The cases are new counts, though they rise throughout."),
    "date": (_COLUMN, "The column of dates; by default, it is found by its contents."),
    "by": (_COLUMN, "The column of places or groups, each of which is estimated apart."),
    "repair": (_SWITCH, "Take corrections off the earlier counts."),
    "gaps": ('{"missing", "zero", "accumulated"}, optional', "What a date without a row means."),
    "zeros": (
        '{"real", "missing", "accumulated"}, optional',
        "What a count of 0 means; by default, as the counts around it show.",
    ),
    "date_is": ('{"end", "start"}, default "end"', "Which end of a week its date is."),
    "interval": ("int, optional", "The days in a row, where the spacing of dates would mislead."),
    "line_list": (_SWITCH, "Each row is one case."),
    "add_up": (_SWITCH, "Sum the rows that share a date."),
}

_MODELS = {
    "model": ("Model, path or str", "A model, a model file or the name of a bundled study."),
    "data": (
        "path, DataFrame, Series or dict of these, optional",
        "Stands in for the model's file of counts, or for each series by name.",
    ),
    "data_dir": ("path, optional", "A further folder in which to look for the model's files."),
    "download": (_SWITCH, "Fetch data that the model pins by URL."),
    "simulated_data": (_SWITCH, "Fit counts drawn from the model itself, in place of real data."),
    "engine": (
        '{"ode", "euler", "binomial", "gillespie"}, optional',
        "In place of the file's engine. The last two are random.",
    ),
    "sampler": (
        "str, optional",
        'How to sample the posterior; by default as under [fit], or else "auto".',
    ),
    "ess": (
        "int, optional",
        "The effective sample size to reach; by default as under [fit], or else 2,000.",
    ),
    "max_runs": ("int, optional", "Give up a fit after about this many runs of the model."),
    "max_time": ("float, optional", "Stop a fit with what there is after about so many seconds."),
}

_IMPORTS = {
    "reference": (
        "list of str, optional",
        "The places whose surveillance is trusted; by default, all.",
    ),
    "reference_scores": (
        "path or DataFrame, optional",
        "In place of `reference`, a table of places and scores. The highest are trusted.",
    ),
    "reference_quantile": ("float, default 0.75", "The quantile of those scores to be above."),
    "floor": ("float, default 0", "Volumes below this, or unknown, are set to half of it."),
    "exclude": ("list of str, optional", "Places to leave out."),
    "aliases": (
        "path or DataFrame, optional",
        "A table of two columns: a name, and the place that it means.",
    ),
}

SHARED = _ANY | _ESTIMATES | _READING | _MODELS | _IMPORTS
