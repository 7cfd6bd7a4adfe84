"""Is the run what theory predicts, and if not, why?"""
