import argparse
import runpy
import sys

from tests import standin
from tests.standin.device import Device

parser = argparse.ArgumentParser(prog="python -m tests.standin", description=standin.__doc__)
parser.add_argument("--reverse", action="store_true", help="run blocks and threads last first")
parser.add_argument("-m", dest="command", nargs=argparse.REMAINDER, required=True)
arguments = parser.parse_args()
if reason := standin.unavailable():
    sys.exit(reason)
standin.install(Device(reverse=arguments.reverse))
sys.argv = arguments.command
runpy.run_module(arguments.command[0], run_name="__main__", alter_sys=True)
