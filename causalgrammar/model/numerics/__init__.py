"""What the families share: the interface of an equation, designs, solvers and trees."""
