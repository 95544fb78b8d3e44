def find_emitters(bins, powers, info, window):
    import numpy as np
    from sfft_sdr.sensing.reading import Emitter
    n=info.n
    f=(bins+n//2)%n-n//2; o=f.argsort(); f=f[o]; p=powers[o]
    cuts=np.flatnonzero(np.diff(f)>3)+1
    return [Emitter(info.center_hz+float(a@b/b.sum())*info.bin_hz,float(a[-1]-a[0]+1)*info.bin_hz,float(10*np.log10(b.sum()/2))) for a,b in zip(np.split(f,cuts),np.split(p,cuts)) if a.size]
