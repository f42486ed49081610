"""The page of `harmonyframe explain`, which defends a design with a model of the evaluations."""
