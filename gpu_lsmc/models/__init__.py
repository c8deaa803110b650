"""How the market moves. A new model is one file here, one header, and one entry below."""

from gpu_lsmc.models.exp_ou import ExpOU
from gpu_lsmc.models.garch import GARCH, NGARCH
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.models.heston import Bates, Heston
from gpu_lsmc.models.jump_diffusion import DisplacedJump, Kou, Merton
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.model import Model
from gpu_lsmc.models.mrsv import MRSV

MODELS: dict[str, type[Model]] = {
    model.name: model
    for model in (GBM, ExpOU, Merton, Kou, DisplacedJump, Heston, Bates, MRSV, GARCH, NGARCH, LMM)
}
