"""One file for each estimator: its `Method`, and its public function."""
