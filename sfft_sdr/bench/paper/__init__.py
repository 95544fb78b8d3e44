"""The paper's testing platform: its experiments and some that it lacks. See docs/paper.md."""
