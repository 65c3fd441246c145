function text = number_text(value)
%NUMBER_TEXT The shortest decimal that gives this double back, so that 0.1 stays one tenth.

value = double(value);
text = shortest(real(value));
if imag(value) ~= 0
    text = [text repmat('+', 1, imag(value) > 0) shortest(imag(value)) 'j'];
end
end

function text = shortest(value)
for digits = 15:17
    text = sprintf('%.*g', digits, value);
    if str2double(text) == value
        return
    end
end
end
