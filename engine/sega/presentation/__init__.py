"""Results and answers as people read them: tables, figures, the report and the calls that reproduce a fit."""
