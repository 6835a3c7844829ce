from agents.ledger.budget import Budget


def test_past_the_budget_each_problem_gets_only_a_grace():
    now = 0.0
    budget = Budget(4, 0.5, lambda: now)

    def spent(problem, at):
        nonlocal now
        now = at
        return budget.is_spent(problem)

    assert [spent("a", 0), spent("a", 3), spent("b", 3.9), spent("b", 4.3)] == [False] * 4
    assert [spent("b", 4.5), spent("c", 4.6), spent("b", 4.7)] == [True, False, True]
    budget.begin(persist=True)
    assert [spent("b", 99), spent("d", 99), spent("d", 100)] == [False, False, True]
    budget.renew()
    assert not spent("b", 103)
