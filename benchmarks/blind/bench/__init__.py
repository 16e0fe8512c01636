"""The bench group: data as a laboratory records them, with one everyday difficulty in each family."""
