"""The system model: the cell to plan for, the form of a plan, and its verification.

    cell       the input of a solve: video, radio, channels, users and budgets
    grid       the camera views and the virtual views between them
    channels   the users' channel statistics; `fading_laws` makes them from Rayleigh or Rician fading
    fading     gains slot by slot, and their late reports
    radio      the link budget and Shannon rates; `nr` and `nr_tables` describe a 5G NR carrier
    selection  which user receives which views (the paper's x and y)
    plan       the airtime and power of a selection (t and p), and the result of a solve
    policy     the rules that choose t and p in each slot
    verify     the check of a solution against every constraint
    limits     the size of the largest cell
    arrays     the array types
    decibels   how an outage (a gain of 0) is written in decibels

Here a view is an integer index on the grid, and a user is its position in the request. Numbers such as (12)
are the paper's equations, and docs/explanation/model.md has a table from each of them to its code.
"""
