"""MATLAB and Octave scripts, parsed and never run."""
