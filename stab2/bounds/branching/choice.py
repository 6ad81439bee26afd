import os
import numpy as np
from stab2.graphs.problem import MAXCUT
T=lambda k,d: type(d)(os.environ.get(k,d))

def branching_rule(subproblem, X, symmetries, S=None):
    n=subproblem.n
    links=subproblem.links
    degrees=np.bincount(links.ravel(),minlength=n)
    if subproblem.kind==MAXCUT:
        W=np.zeros((n,n)); W[*subproblem.pairs.T]=(subproblem.gains/np.abs(subproblem.gains).max()).astype(float); W+=W.T
        X=np.zeros((n,n)) if X is None else X
        r=T('R',0)
        load=np.maximum(-(W*X).sum(1),1e-9)
        nrm=np.sqrt((W*W).sum(1))
        free=1-np.minimum(np.abs(X),1)+1e-9
        if r==0: sc=free
        if r==1: sc=free*np.outer(load,load)
        if r==2: sc=free*np.outer(nrm,nrm)
        if r==3:
            q=(X*X).sum(1); sc=free*np.outer(q,q)
        if r==4: sc=free/np.add.outer(1/load,1/load)
        if r==5: sc=free*np.add.outer(load,load)
        if r==6: sc=free**2*np.outer(load,load)
        if r==7:
            q=(X*X).sum(1)*load; sc=free*np.outer(q,q)
        if r==8: sc=free**.5*np.outer(load,load)
        variable=np.unravel_index(np.triu(sc,1).argmax(),sc.shape)
    else:
        x=np.full(n,.5) if X is None else np.clip(X.diagonal(),1e-6,1-1e-6)
        r=T('R',0)
        if r==0: sc=x*(1-x)
        if r==1: sc=degrees+x
        if r==2: sc=degrees*x*(1-x)
        if r==3: sc=degrees*(x*(1-x))**.3
        if r==4: sc=-x
        if r==5: sc=degrees**2*x*(1-x)
        variable=[np.where(degrees>0,sc,-9).argmax()]
    return {"branch":[int(v) for v in variable],"automorphisms":[g.tolist() for g in symmetries]}
