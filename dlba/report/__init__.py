"""What a results file is turned into: the HTML report and the exports."""
