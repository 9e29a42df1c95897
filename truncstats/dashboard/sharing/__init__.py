"""An analysis as a link, as code, as a file and as a report. No Panel."""
