% Johansson's quadruple tank, linearised, with its two valve settings as parameters.
% Valve i sends the share gamma_i of pump i to lower tank i, and the rest to the upper tank that
% drains into the other lower one. docs/parameters.md works it. Units: cm, s and V.

syms gamma1 gamma2
assume(0 < gamma1 & gamma1 < 1)
assume(0 < gamma2 & gamma2 < 1)

area = [28 32 28 32];   % cm^2
T    = [60 90 20 30];   % s, the time constant of each tank
k    = 3;               % cm^3/(V s), each pump

A = [-1/T(1)  0        area(3)/(area(1)*T(3))  0
     0        -1/T(2)  0                       area(4)/(area(2)*T(4))
     0        0        -1/T(3)                 0
     0        0        0                       -1/T(4)];

B = [gamma1*k/area(1)      0
     0                     gamma2*k/area(2)
     0                     (1-gamma2)*k/area(3)
     (1-gamma1)*k/area(4)  0];

C = [1 0 0 0
     0 1 0 0];

tanks = ss(A, B, C, 0, ...
           'StateName', {'h1', 'h2', 'h3', 'h4'}, ...
           'InputName', {'pump1', 'pump2'}, ...
           'OutputName', {'h1', 'h2'});
