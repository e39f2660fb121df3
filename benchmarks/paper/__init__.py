"""The evaluation of Surynek's paper, rerun with this project's detectors and encodings."""
