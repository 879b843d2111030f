"""Make the monitor's picture from simulated signal: ``python docs/images/monitor.py``.

It plays the demo offscreen at its true speed, and so takes a minute.
"""

import os
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from spo2kit.cli import app
from spo2kit.monitor.window import Monitor

TAKEN_AT_MS = 62_000  # when the alarm is on, and the breathing rate is known


def take_picture() -> None:
    (window,) = (each for each in QApplication.topLevelWidgets() if isinstance(each, Monitor))
    is_saved = window.grab().save(str(Path(__file__).with_suffix(".png")))
    window.close()
    if not is_saved:
        sys.exit("The picture could not be written.")


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QApplication([])
    QTimer.singleShot(TAKEN_AT_MS, application, take_picture)
    app(["monitor", "--demo"])


if __name__ == "__main__":
    main()
