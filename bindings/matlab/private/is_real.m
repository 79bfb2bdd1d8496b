function yes = is_real(value)
%IS_REAL Tell whether VALUE holds real numbers. Text does not, though ISREAL says so.
yes = (isnumeric(value) || islogical(value)) && isreal(value);
end
