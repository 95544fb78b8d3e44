"""``python -m sfft_sdr`` is the ``sfft-sdr`` command."""

from sfft_sdr.cli import main

if __name__ == "__main__":
    main()
