"""What a column's heading means, in the main languages of surveillance.

These are English, Spanish, Portuguese, French, German, Italian, Dutch, Polish, Russian, Turkish,
Indonesian, Arabic, Chinese, Japanese and Korean. A heading only ever proposes a role; the column's
contents must bear it out.
"""

import re
import unicodedata
from functools import cache

# Whole words, or stems where they end in *, or parts of a word where they also begin with it.
# One that begins with = must be the whole heading. Chinese, Japanese and Korean words match
# anywhere, since those headings have no spaces.
_VOCABULARY = {
    "cases": "*cases ill sick ziek* case count counts incidence confirm* conf infected infections "
    "positiv* positif* onsets notifications notified n i =value obs_value metric_value "
    "freq frequency casos caso casi cas "
    "contagi* *falle *faelle fall *infektionen anzahl gevallen aantal przypadk* zakazen* случа* "
    "заболе* vaka kasus *حالات *إصابات 病例 确诊 確診 感染 陽性 阳性 发病数 人数 확진",
    "deaths": "*death* died dead deceased fatal* dod doden expired *todes* tote verstorben* "
    "gestorben* sterbe* deces decede* morts mort morte mortes morti muert* fallec* defunc* obito* "
    "decedut* decess* overled* zgon* смерт* умер* olum* vefat meninggal kematian *وفيات *وفاة "
    "死亡 死者 사망",
    "survival": "recover* cured discharg* surviv* alive recuper* curad* gueri* genes* 治愈 出院",
    "imported": "import* 输入 輸入 해외유입 завоз*",
    "local": "local* autochthon* autocton* 本地 本土",
    "other count": "recover* cured discharg* test* hosp* admis* admit* icu vaccin* doses suspect* "
    "probable active quarantin* isolat* providers patients visits beds recuper* curad* sospe* "
    "suspeit* pruebas gueri* genes* guarit* dimess* ricover* tamponi terapia ospedal* variazione "
    "activos ativos выздор* 治愈 出院 疑似 検査 入院 退院 완치 검사",
    "rate": "per rate rates percent* pct % 100k million smoothed avg average mean ratio share "
    "cfr case_fatal* letalidad* proportion por taxa tasa taux tasso inzidenz 率",
    "new": "new* increase daily weekly incident nuev* novo* nova* nouve* neu* nuov* nieuw* nowe "
    "новы* yeni baru diari* 新增 新規 新规 신규",
    "cumulative": "cum cumu* cumm* cumcase* cumdeath* cumconf* cuminc* cumsum accum* acum* kumul* "
    "running 累计 累計 累積 누적 накоп*",
    "total": "*total* totaal gesamt* sum всего toplam 合计 总计 総",
    "onset": "*onset* symptom* sintom* sin erkrank* debut reference refdatum 发病 發病 発症 증상",
    "report": "report* confirm* notif* diagnos* melde* gemeldet declar* segnal* registro 确诊 "
    "確診 报告 報告 公表 확진 신고",
    "exposure": "expos* infection contact* contagio 暴露",
    "start": "start* begin* commenc* first from earliest min left inicio debut von",
    "end": "end ending last until to latest max right fin bis",
    "birth": "birth* dob nacim* nascim* naissance geburt* 出生",
    "outcome": "outcome* status state disposition evolu* desenlace desfecho estado issue ausgang "
    "esito исход 结局 转归 転帰",
    "result": "result* lab laboratory pcr test final classif* clasif*",
    "infector": "infector* infected_by parent source_id source_case index_case contact_of",
    "date": "*date* *datum fecha data tarih tanggal дата *تاريخ 日期 日付 年月日 날짜 일자",
    "day": "day days t time dia jour tag giorno день",
    "week": "*week* wk semana semaine *woche kw settimana неделя hafta minggu 周 週",
    "month": "month mes mois monat mese месяц",
    "year": "*year yr ano anio annee *jahr anno год yil tahun",
    "mmwr": "mmwr* epi epiweek epidemiologic*",
    "iso": "iso* kw kalenderwoche meldewoche",
    "place": "place location* countr* state* province* provin* region* regiao district* distri* "
    "county city town area areaname prefect* territor* municip* commune canton zone ward admin* "
    "pais pays land bundesland landkreis kreis estado cidade ciudad departe* departa* comuna "
    "регион област* страна 地区 地區 省 市 都道府県 지역 시도",
    "person": "age ages aged agegroup* sex* gender edad idade alter* eta genero geschlecht sesso "
    "возраст пол 年龄 性别 年齢 年代 性別 나이 성별",
    "measure": "indicat* variable metric measure statistic series",
    "prevalence": "active activos ativos current* prevalen* attualmente 现有",
    "rolling": "rolling moving 7day* 14day* 7d 14d 7_day* 14_day* 7_tage* last_week past_week",
    "weather": "temp temperature rain* humid* precip*",
    "code": "*code codigo cod fips geo iso run sitrep",
    "aside": "unnamed index row pop popul* poblacion einwohner lat latitud* lon =long longitud*",
    "number": "no nº n° nr num number numero nummer # 番号 编号 序号 번호",
    "id": "id ids uid identifier* caseid patientid epid",
    "patient": "patient person record case caso cas fall paciente 患者",
}
_FILLERS = "of de di da del du the reported"


def _plain(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


@cache
def _pattern(words: str) -> re.Pattern[str]:
    choices = []
    for word in _plain(words).split():
        core = re.escape(word.strip("*=")).replace("_", " ")
        if word[0] == "=":
            choices.append(f"^{core}$")
            continue
        unspaced = word[0] >= "\u1100" or not word.strip("*").replace("_", "").isalnum()
        before = "" if unspaced or word[0] == "*" else r"\b"
        after = "" if unspaced else r"\w*" if word[-1] == "*" else r"\b"
        choices.append(before + core + after)
    return re.compile("|".join(choices))


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+|[%#]", _plain(spaced)))


def remainder(heading: str, *known: str) -> str:
    """What is left of a heading without the words of these meanings: "guinea" of Cases_Guinea."""
    words = _words(heading)
    for meaning in known:
        words = _pattern(_VOCABULARY[meaning]).sub(" ", words)
    return " ".join(_pattern(_FILLERS).sub(" ", words).split())


@cache
def meanings(heading: str) -> frozenset[str]:
    words = _words(heading)
    found = {meaning for meaning, known in _VOCABULARY.items() if _pattern(known).search(words)}
    # "Case no." numbers the cases, while "No. of cases" counts them.
    if found & {"id", "number"} and not remainder(heading, "id", "number", "patient"):
        found.add("identifier")
    # A "date of death or discharge" dates either outcome.
    if {"deaths", "survival", "date"} <= found:
        found = found - {"deaths"} | {"outcome"}
    return frozenset(found)


def is_plainly(heading: str, meaning: str) -> bool:
    """Whether it says that and no more: new_cases does, and cases_from_screening does not."""
    qualifiers = ("new", "cumulative", "total", "number", "cases")
    return meaning in meanings(heading) and not remainder(heading, meaning, *qualifiers)
