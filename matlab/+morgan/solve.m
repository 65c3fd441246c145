function [F, G, report] = solve(plant, varargin)
%SOLVE Decoupling state feedback u = F*x + G*v, from the command morgan-search solve.
%   [F, G] = morgan.solve(sys) decides exactly whether the ss, tf or zpk model sys can be decoupled.
%   sys may also be the name of a file, or a struct with the keys of the JSON form. lqr and place
%   close the loop as A - B*K, so K = -F. F and G are [] unless the verdict is 'decouplable', and
%   a warning then gives the reason.
%
%   [F, G, report] = morgan.solve(sys, 'name', value, ...) takes the options of the command, which
%   `morgan-search solve --help` lists. A value is true or false, a text, numbers, or a cell array
%   of names. 'groups' also takes a cell array with the outputs of each group, and 'set' a struct.
%   report has the fields of the command's JSON, and what the command prints as report.text. With
%   no results, that is shown.
%
%   Example:
%       sys = ss([-1 0; 1 -2], [1 2; 0 1], eye(2), 0);
%       [F, G] = morgan.solve(sys, 'stable', true, 'poles', [-3 -4]);
%       step(ss(sys.A + sys.B * F, sys.B * G, sys.C, 0))
%
%   See also morgan.design.

report = morgan.internal.ask('solve', plant, varargin);
if nargout == 0
    fprintf('%s', report.text);
end
F = [];
G = [];
if strcmp(report.verdict, 'decouplable') && isfield(report, 'F')
    F = report.F;
    G = report.G;
end
end
