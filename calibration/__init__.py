"""What is computed: solvers, models, fitting, design values, figures and the command line."""
