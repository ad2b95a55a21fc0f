"""What every layer needs: files, the calendar, random streams, intervals and plug-ins."""
