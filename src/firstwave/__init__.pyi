# Every public name is declared here, and nowhere else. Each is imported when it is first used.

from .checking.api import check as check
from .forecasts.api import backtest as backtest
from .forecasts.api import forecast as forecast
from .forecasts.scoring.api import score as score
from .importation.assess.api import assess_imports as assess_imports
from .importation.expected.api import expected_imports as expected_imports
from .messages import InputError as InputError
from .model.loading import build_model as build_model
from .model.loading import load_model as load_model
from .model.model import Model as Model
from .model.reading.json_schema import model_schema as model_schema
from .modelling.batch.api import batch as batch
from .modelling.bundled.api import list_studies as list_studies
from .modelling.bundled.api import new_model as new_model
from .modelling.calibration.api import calibrate as calibrate
from .modelling.comparison.api import compare as compare
from .modelling.fitting.api import Fit as Fit
from .modelling.fitting.api import fit as fit
from .modelling.fitting.api import load_fit as load_fit
from .modelling.prior_predictive.api import priors as priors
from .modelling.running.api import Run as Run
from .modelling.running.api import run as run
from .modelling.simulation.api import Simulation as Simulation
from .modelling.simulation.api import simulate as simulate
from .progress import Cancelled as Cancelled
from .progress import watching as watching
from .results.estimate import Estimate as Estimate
from .results.report import Report as Report
from .surveillance.delays.api import delay as delay
from .surveillance.describe.api import describe as describe
from .surveillance.diseases.api import list_diseases as list_diseases
from .surveillance.growth.api import growth as growth
from .surveillance.nowcast.api import nowcast as nowcast
from .surveillance.rt.api import rt as rt
from .surveillance.severity.api import cfr as cfr
from .surveillance.situation.api import report as report

__version__: str
