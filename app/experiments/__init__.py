"""Many runs, compared fairly: instances x problem variants x solvers x seeds x sweeps."""
