"""Why a model fails: rival explanations compete, and the one that explains most is applied."""
