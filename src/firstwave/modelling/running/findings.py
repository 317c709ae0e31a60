"""The opening sentences of a model's report."""

from firstwave.modelling.fitting.sentences import agreement_findings, output_findings
from firstwave.modelling.reproduction.sentences import dispersion_findings, reproduction_findings
from firstwave.modelling.running.analyses import Analyses
from firstwave.modelling.scenarios.sentences import scenario_findings
from firstwave.modelling.variants.sentences import likelihood_ratio_findings


def findings(analyses: Analyses) -> list[str]:
    estimates, sentences = analyses.estimates, []
    if estimates.daily.effective is not None:
        fitted_days = estimates.data.fitted_days if estimates.posterior else None
        sentences += reproduction_findings(
            estimates.model,
            estimates.daily.effective,
            estimates.daily.died_out,
            estimates.tables,
            fitted_days,
            estimates.daily.pulses,
        )
    sentences += dispersion_findings(estimates.system, estimates.dispersion)
    # A file that names its measures has said what matters.
    if not estimates.model.measures:
        sentences += output_findings(estimates)
    if analyses.scenarios:
        sentences += scenario_findings(analyses.scenarios)
    if "likelihood_ratio" in analyses.tables:
        sentences += likelihood_ratio_findings(analyses.tables["likelihood_ratio"])
    return [*sentences, *agreement_findings(estimates)]
