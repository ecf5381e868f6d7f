"""Runs runs. The only package that imports Ray.

`session` starts or joins Ray and `dispatch` keeps it busy with tasks. Each task hands its run to a
`sandbox`: a process of its own, so that whatever a solver does, the task lives to report it.
"""
