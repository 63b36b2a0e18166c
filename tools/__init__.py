"""What `./run` runs: the demo, packaging, benchmarks and figures. None of it is shipped."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
