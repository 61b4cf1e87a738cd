package record

// Answered reports whether the decision has had its one answer.
func (g *Grading) Answered() bool { return g.GetStarted() || g.GetFinished() }
