# The public interface. `__init__.py` reads this list, and imports each name on first use.
from . import networks as networks
from .api.decoder import Decoder as Decoder
from .api.evaluate import evaluate as evaluate
from .api.model import load_model as load_model
from .api.predict import predict as predict
from .api.result import load_run as load_run
from .api.studies import run as run
from .api.studies import sweep as sweep
from .core.components import register_component as register_component
from .core.errors import InputError as InputError
from .corpora.corpus import Corpus as Corpus
from .corpora.corpus import register_corpus as register_corpus
from .corpora.recording import Recording as Recording
from .models.base import Classical as Classical
from .models.base import View as View
from .models.base import register_model as register_model
from .predictors.base import Outcome as Outcome
from .predictors.recipe import register_recipe as register_recipe
from .predictors.training_fold import TrainingFold as TrainingFold
from .signals.input_spec import Features as Features
from .signals.input_spec import InputSpec as InputSpec
from .training.classifier import EEGClassifier as EEGClassifier
from .training.data_module import EEGDataModule as EEGDataModule
from .transforms.base import Transform as Transform
from .transforms.base import register_transform as register_transform

__version__: str
__all__: list[str]
