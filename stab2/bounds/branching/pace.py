from functools import partial
from stab2.bounds.branching.choice import T
from stab2.bounds.pairs.choice import next_step
from stab2.bounds.pairs.growth import stable_pairs, fits_in_memory

class Patience:
    def __init__(self, findings, wants_pairs):
        self._findings, self.wants_pairs = findings, wants_pairs
        self.has_given_up=False
        self._aim=0; self._before=None
    def end_of(self, relaxation):
        return partial(self._is_over, relaxation, [])
    def step(self, relaxation, iterate):
        return next_step(relaxation, iterate, self._aim, [2*self._aim,3*self._aim])
    def _is_over(self, relaxation, values, value, duals):
        values.append(value)
        f=self._findings
        if T('V',0): print(len(relaxation.pairs),len(values),round((value-f.decisive)*f.instance.unit,3),round((duals[-1]-f.decisive)*f.instance.unit,3))
        w=T('W',2)
        if len(values)<=w: return False
        if len(values)<T('MOST',60):
            if value<f.decisive: return False
            gain=(values[-1-w]-value)/w
            if value-f.decisive<T('K',8.0)*gain: return False
        self.has_given_up=True
        return True
