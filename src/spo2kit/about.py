"""What the package says of itself."""

VERSION = "0.4.0"
DISCLAIMER = "spo2kit is a research tool, not a medical device."
