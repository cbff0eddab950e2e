"""The paper's five-prompt benchmark, behind `moe-lab paper`. docs/paper.md gives its method."""
