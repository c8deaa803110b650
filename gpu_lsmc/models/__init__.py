"""How the market moves. A new model is one file here, one header, and one entry below."""

from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.models.model import Model

MODELS: dict[str, type[Model]] = {model.name: model for model in (GBM,)}
