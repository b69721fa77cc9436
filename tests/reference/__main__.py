"""python3 -m reference IN.thb OUT.npy"""
import sys
from pathlib import Path

import numpy as np

from .container import decode
from .conventions import Refused

if len(sys.argv) != 3:
    sys.exit(f"usage: {__doc__}")
try:
    np.save(sys.argv[2], decode(Path(sys.argv[1]).read_bytes()))
except (Refused, OSError) as error:
    sys.exit(f"{sys.argv[1]}: {error}")
