"""What is shown of the results: figures, the report and exports."""
