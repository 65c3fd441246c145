function [K, report] = design(plant, varargin)
%DESIGN A stable decoupling controller, from the command morgan-search design.
%   K = morgan.design(G) designs for the ss, tf or zpk model G, with its delays, signal names,
%   groups and sample time. G may also be the name of a file, a struct with the keys of the JSON
%   form, or a cell array of plants, of which the others are further operating points.
%
%   K is an ss model. Its inputs are the measurements, the measured disturbances and then the
%   references. Its output is u, with no minus sign implied. It is [] unless the verdict is
%   'decouplable', and a warning then gives the reason.
%
%   [K, report] = morgan.design(G, 'name', value, ...) takes the options of the command, which
%   `morgan-search design --help` lists. A value is true or false, a text, numbers, or a cell array
%   of names. 'limits' also takes a row [low high] for each input. report has the fields of the
%   command's JSON, and what the command prints as report.text. With no results, that is shown.
%
%   Example:
%       G = ss([-1 0; 1 -2], [1 2; 0 1], eye(2), 0);
%       K = morgan.design(G, 'bandwidth', 2, 'observer', true, 'gain_error', 0.1);
%       step(feedback(G * K, eye(2), 1:2, 1:2, +1) * [zeros(2); eye(2)])
%
%   See also morgan.solve.

report = morgan.internal.ask('design', plant, varargin);
if nargout == 0
    fprintf('%s', report.text);
end
K = [];
if strcmp(report.verdict, 'decouplable')
    law = report.controller;
    K = ss(law.A, law.B, law.C, law.D, law.dt);
    K.InputName = law.inputs(:);
    K.OutputName = law.outputs(:);
    if ~isempty(law.A)
        K.StateName = law.states(:);
    end
end
end
