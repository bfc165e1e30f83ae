"""The exact method with noise: each share is paid for, and no node sees a sum with too little."""

from ..errors import InputError
from .checked import Checked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..question.budget import Budget
    from .tally import Tally
    from .tree import Tree


class Charged(Checked):
    def __init__(self, context: "Context", budget: "Budget | None") -> None:
        if context.settings.allowance and not budget:
            raise InputError("this node has a budget, and nowhere to keep it")
        super().__init__(context)
        self._budget = budget

    def is_spent(self) -> bool:
        return self._budget is not None and self._budget.is_spent()

    def _obstacle(self, total: "Tally") -> str:
        """A cut node would see a part's sum, with only that part's shares of the noise."""
        exposes = self._has_cut and self._context.settings.colluders
        return super()._obstacle(total) or ("cut" if exposes else "")

    def _share(self, tree: "Tree", start: int, stop: int) -> int:
        if self._budget and not start:
            self._budget.charge()
        return super()._share(tree, start, stop)
