"""Records a run as instruments on the bench would: waveforms, bus cycles and frames."""
