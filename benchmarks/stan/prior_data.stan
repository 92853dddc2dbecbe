// The scalar parameters `theta`: the family of each one's prior, its two arguments, and its bounds.
int P;
array[P] int family;
array[P] real first, second, low, high;
