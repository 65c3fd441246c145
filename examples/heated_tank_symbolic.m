% The heated tank of heated_tank.m, with its physical constants as parameters.
% docs/parameters.md works it.

syms area_buffer area_tank h0 q0 rise rho_c UA jacket positive

V = area_tank * h0;
a = UA / (rho_c * V);

%    buffer  level                 temperature  jacket
A = [0       0                     0            0
     0       -q0/(2*h0*area_tank)  0            0
     0       0                     -q0/V-a      a
     0       0                     UA/jacket    -UA/jacket];

%    supply         feed            heater
B = [1/area_buffer  -1/area_buffer  0
     0              1/area_tank     0
     0              -rise/V         0
     0              0               1/jacket];

C = [0 1 0 0
     0 0 1 0];

tank = ss(A, B, C, 0, ...
          'StateName', {'buffer', 'level', 'temperature', 'jacket'}, ...
          'InputName', {'supply', 'feed', 'heater'}, ...
          'OutputName', {'level', 'temperature'});
