import os

# Before NumPy is imported, here or in a child: starting its threads is a tenth of that.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
