import sys

from gpu_lsmc.cli import main

sys.exit(main())
