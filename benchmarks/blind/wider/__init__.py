"""The wider groups: coefficients that vary, parameters inside terms, forms to be found, ODEs and steady fields."""
