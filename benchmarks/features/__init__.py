"""The time and the memory of each public function and command."""
