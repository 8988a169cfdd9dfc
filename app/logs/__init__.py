"""This is the former name of `app.channel_logs`, which `app/routes/problems.py` still imports."""
