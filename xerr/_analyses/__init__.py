"""What people publish beyond a mean: one file for each public function."""
