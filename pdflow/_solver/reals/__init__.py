"""Real-valued data, solved as a series of problems in whole numbers.

`solve` calls `amounts`, which makes the supplies and bounds whole. That calls `costs`, which makes the costs whole.
Each problem in whole numbers is a *stage*, and `stages` runs it. A *unit* is what the integer 1 stands for in a stage.
"""
